import type { Messages, Origin } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { wantedFields } from '../pipeline/fields.js';
import { MessageReader } from '../readings/message-reader.js';
import type { Model } from '../updates/model.js';
import type { Stage, StageContext, StateChanges } from './stage.js';

/** The label fields are null while the reading's group has no model, or the model no centroid. */
export interface Scored {
  readonly reading: Record<string, unknown>;
  readonly cluster: number | null;
  readonly distance: number | null;
  readonly score: number | null;
  /** Only with a fair plan: see `Assignment.balance`. */
  readonly balance?: [number, number];
  /** Of the update that labelled it. */
  readonly generation: number | null;
  readonly sequence: number | null;
  readonly origin: Origin;
}

export type ModelFinder = (group: string | null, timeMs: number) => Model | undefined;

/** Labels each reading. It has no state, and skips bad readings, which the summarize stage accounts for. */
export class ScoreStage implements Stage<Messages> {
  private readonly reader: MessageReader;

  constructor(
    private readonly job: Job,
    private readonly modelOf: ModelFinder,
  ) {
    this.reader = new MessageReader(job);
  }

  process(messages: Messages, context: StageContext): void {
    const fields = wantedFields(this.job.pipeline).map(String);

    let message = 0;
    this.reader.read(messages, {
      begin: (next) => (message = next),
      take: ({ features, coordinates, group, timeMs, attribute }, values) => {
        const model = this.modelOf(group, timeMs);
        const {
          id = null,
          distance = null,
          score = null,
          balance,
        } = model?.assignPoint(coordinates, attribute) ?? {};
        const { generation = null, sequence = null } = model?.update ?? {};
        const valueAt = (at: number): unknown =>
          at < features.length
            ? features[at]
            : typeof values[at] === 'bigint'
              ? String(values[at])
              : values[at];
        const reading = Object.fromEntries(fields.map((field, at) => [field, valueAt(at)]));
        const scored = {
          reading,
          cluster: id,
          distance,
          score,
          ...(balance && { balance }),
          generation,
          sequence,
          origin: messages.origin(message),
        };
        context.emit({ type: 'scored', scored, key: messages.key(message) });
      },
    });
  }

  tick(): boolean {
    return false;
  }

  takeChanges(): StateChanges {
    return new Map();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
