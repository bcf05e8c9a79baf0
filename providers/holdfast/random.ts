import { randomInt } from 'node:crypto';

export const DIGITS = '0123456789';
export const LOWER_CASE = 'abcdefghijklmnopqrstuvwxyz';

/** Each distinct character of the alphabet is equally likely at each position. */
export function randomText(length: number, alphabet: string): string {
  const characters = [...new Set(alphabet)];
  return Array.from({ length }, () => characters[randomInt(characters.length)]).join('');
}
