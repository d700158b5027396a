import { sleep } from '../../../common/sleep.js';
import type { KafkaAdmin } from '../../../connectors/kafka/admin.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { matchingTopics } from '../state/matched-topics.js';

const LOOK_EVERY_MS = 2000;

/** Notices when a pattern stands for other topics than those that the stages were started with. */
export class TopicWatch {
  hasChanged = false;

  constructor(
    private readonly admin: KafkaAdmin,
    private readonly pipeline: Pipeline,
    private readonly onChange?: () => void,
  ) {}

  /** True if the stages must start again. */
  readonly look = async (): Promise<boolean> => {
    const { admin, pipeline } = this;
    if (pipeline.source.pattern === undefined || this.hasChanged) return this.hasChanged;
    if ((await matchingTopics(admin, pipeline)).join() === pipeline.source.topic!.join()) return false;
    this.hasChanged = true;
    this.onChange?.();
    return true;
  };

  /** Looks now and then, until `signal` fires. */
  async run(signal: AbortSignal): Promise<void> {
    for (await sleep(LOOK_EVERY_MS, signal); !signal.aborted; await sleep(LOOK_EVERY_MS, signal)) {
      // The tasks report an outage.
      await this.look().catch((error: unknown) => {
        if (!(error instanceof KafkaTrouble)) throw error;
      });
    }
  }
}
