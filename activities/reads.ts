import { answerHere, LONGEST_SEALED, SEALED, type Question } from '../src/engine/remote.js';
import { InputError } from '../src/model/errors.js';
import { heartbeating, reporting, type Services } from './services.js';

interface ReadActivities {
  /** Takes sealed questions, and gives their sealed answers, or null when those are too large for a payload. */
  answer: (sealed: unknown) => Promise<string | null>;
}

export function readActivities(services: Services): ReadActivities {
  const { engine } = services;
  const { cipher } = engine.store;

  async function answer(sealed: unknown): Promise<string | null> {
    const questions =
      typeof sealed === 'string' ? cipher.open(SEALED.questions, Buffer.from(sealed, 'base64')) : undefined;
    if (questions === undefined) {
      const message = "The input is not sealed with this worker's key.";
      throw new InputError({
        code: 'invalid-input',
        message,
        hint: 'Only Holdfast starts this workflow. Start "plan".',
      });
    }
    const answers = await Promise.all((questions as Question[]).map((question) => answerHere(engine, question)));
    const text = cipher.seal(SEALED.answers, answers).toString('base64');
    return text.length > LONGEST_SEALED ? null : text;
  }

  return { answer: (sealed) => reporting(services, () => heartbeating(() => answer(sealed))) };
}
