import type { Messages } from '../../../connectors/formats/rows.js';
import type { Pipeline, PipelineDefinition } from '../../pipeline/schema.js';

export interface ParsedMessage {
  /** Undefined if the message is not in the source's format. */
  readonly tree: unknown;
  /** Its key, topic and headers, under the names that a pipeline gives them. */
  readonly parts?: Record<string, string | undefined>;
  readonly partition?: string;
  readonly stampMs?: number;
}

/** A file, or a sample of a topic. It can be read any number of times. */
export interface Source {
  /** What the pipeline must say, beyond what was given, for the messages to be read. */
  readonly settings: Pick<PipelineDefinition['source'], 'format' | 'columns' | 'repartition'>;
  /** `each` cannot unpack a table's rows. */
  readonly isTable: boolean;
  /** The names of a table's columns that go by their numbers. */
  readonly numbered?: readonly string[];
  /** Only a part of it was read, so that one partition may cover a longer time than another. */
  readonly isCut?: boolean;
  /** The trees of a few messages. */
  readonly glimpse: readonly unknown[];
  parsed(): AsyncIterable<ParsedMessage[]> | Iterable<ParsedMessage[]>;
  /** As a run of that pipeline would get them. */
  messages(pipeline: Pipeline): AsyncIterable<Messages>;
}

export const GLIMPSE_MESSAGES = 1000;
