import { applyChanges } from '../change-log.js';
import type { Output } from '../stages/stage.js';
import type { EmbeddedStage, TaskSpec } from './machines.js';

/** One stage at work in the embedded driver, with its checkpoint and what it has emitted. */
export class EmbeddedTask {
  stage: EmbeddedStage;
  /** Emitted, and not yet handed on. */
  readonly pending: Output[] = [];
  /** Of its partition of the repartition topic, what it has not yet received. */
  readonly routed: Uint8Array[] = [];

  constructor(
    readonly spec: TaskSpec,
    private readonly state: Map<string, Uint8Array>,
  ) {
    this.stage = spec.build(state);
  }

  readonly emit = (output: Output): void => void this.pending.push(output);

  checkpoint(): void {
    applyChanges(this.state, this.stage.takeChanges());
  }

  /** Drops all that happened since the last checkpoint. */
  restore(): void {
    const restored = this.spec.build(this.state);
    this.stage.dispose();
    this.stage = restored;
    this.pending.length = this.routed.length = 0;
  }
}
