import type { Applied, Failure, Inputs, ResourceRecord } from '../model/record.js';
import { toFailure } from './call/failure.js';
import type { Engine } from './engine.js';
import { observe, type Observation } from './observe.js';
import { readDataSource } from './plan/data.js';
import type { Type } from './types.js';

/** A read that a plan needs: of an object, or of a data source. It holds secrets, and so does its answer. */
export type Question = { record: ResourceRecord } & ({ applied: Applied } | { inputs: Inputs });

type DataRead = Awaited<ReturnType<typeof readDataSource>>;
export type Answer = Observation | DataRead;

/** What questions and answers are sealed under, since they pass through a history. */
export const SEALED = { questions: 'questions of a plan', answers: 'answers for a plan' };
/** Of a sealed list of either. A payload may have 2 MiB. */
export const LONGEST_SEALED = 1_500_000;

/** Other processes, which hold a provider's credentials or reach its network. */
export interface Remote {
  handles(provider: string): boolean;
  ask(provider: string, question: Question): Promise<Answer>;
  close(): Promise<void>;
}

export function isRemote({ remote }: Engine, type: Type): boolean {
  return remote?.handles(type.provider.name) === true;
}

export function observeAnywhere(
  engine: Engine,
  type: Type,
  record: ResourceRecord,
  applied: Applied,
): Promise<Observation> {
  return ask(engine, type, { record, applied }) as Promise<Observation>;
}

export function readDataAnywhere(
  engine: Engine,
  type: Type,
  record: ResourceRecord,
  inputs: Inputs,
): Promise<DataRead> {
  return ask(engine, type, { record, inputs }) as Promise<DataRead>;
}

/** The other end of `Remote.ask`. */
export function answerHere(engine: Engine, question: Question): Promise<Answer> {
  return engine.catalog.require(question.record.address).then(
    (type) => read(engine, type, question),
    (error: unknown): { error: Failure } => ({ error: toFailure(error) }),
  );
}

function ask(engine: Engine, type: Type, question: Question): Promise<Answer> {
  const remote = isRemote(engine, type) ? engine.remote : undefined;
  return remote ? remote.ask(type.provider.name, question) : read(engine, type, question);
}

function read(engine: Engine, type: Type, question: Question): Promise<Answer> {
  return 'applied' in question
    ? observe(engine, type, question.record, question.applied)
    : readDataSource(engine, type, question.record, question.inputs);
}
