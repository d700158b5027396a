// score.by: previous-window. A reading's model is that of its group's last window to end by the start of its pane.
import { entryIn } from '../../common/maps.js';
import { sumBy } from '../../common/sum-by.js';
import type { Pipeline } from '../pipeline/schema.js';
import type { Windows } from '../pipeline/windows.js';
import { Model } from '../updates/model.js';
import type { Update } from '../updates/update.js';
import { type ModelFinder, NOT_YET } from './labelling.js';

/** Live readings need the window before theirs, and those within the grace the one before that. */
const FEWEST_WINDOWS = 3;

interface History {
  /** By their ends, with none missing between. */
  readonly kept: { readonly endMs: number; readonly update: Update; model?: Model }[];
  firstEndMs: number;
  /** Windows that end before the one, or from the other on, have been dropped. */
  fromMs: number;
  untilMs: number;
}

export const scoresByPreviousWindow = ({ score }: Pipeline): boolean => score?.by === 'previous-window';

/** Roughly, with its model. */
function bytesOf({ centroids, features, tables }: Update): number {
  const cells = sumBy(Object.values(tables), ({ columns, rows }) => columns.length * rows.length);
  return 1500 + 100 * features.length + centroids.length * (150 + 16 * features.length) + 32 * cells;
}

/** A stretch of each group's windows: the newest that there is room for or, given `wantedMs`, the first from that pane on. */
export class ModelShelf {
  private readonly groups = new Map<string | null, History>();

  constructor(
    private readonly roomBytes = Infinity,
    private readonly wantedMs?: number,
  ) {}

  /** Of two updates for one window, the later counts. */
  add(update: Update): void {
    const { groups, wantedMs } = this;
    const endMs = Date.parse(update.window!.end);
    const history = entryIn(groups, update.group, () => ({
      kept: [],
      firstEndMs: endMs,
      fromMs: -Infinity,
      untilMs: Infinity,
    }));
    const { kept } = history;
    history.firstEndMs = Math.min(history.firstEndMs, endMs);
    if (endMs < history.fromMs || endMs >= history.untilMs) return;
    const at = kept.findLastIndex((each) => each.endMs < endMs) + 1;
    kept.splice(at, Number(kept.at(at)?.endMs === endMs), { endMs, update });

    const most = Math.max(FEWEST_WINDOWS, this.roomBytes / groups.size / bytesOf(update));
    while (wantedMs === undefined ? kept.length > most : kept.length > 1 && kept[1].endMs <= wantedMs) {
      kept.shift();
      history.fromMs = kept[0].endMs;
    }
    while (kept.length > most) history.untilMs = kept.pop()!.endMs;
  }

  /** Among the updates that it was given. NOT_YET if that one has been dropped. */
  before(group: string | null, paneMs: number): ReturnType<ModelFinder> {
    const history = this.groups.get(group);
    if (!history || paneMs < history.firstEndMs) return undefined;
    if (paneMs < history.fromMs || paneMs >= history.untilMs) return NOT_YET;
    const { kept } = history;
    let [low, high] = [0, kept.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (kept[middle].endMs <= paneMs) low = middle;
      else high = middle - 1;
    }
    return (kept[low].model ??= new Model(kept[low].update));
  }
}

/** A reading beyond `window.maxAhead` is in no window, and must not wait for its time to come. */
export function previousWindowFinder(
  windows: Windows,
  nowMs: () => number,
  before: ModelShelf['before'],
): ModelFinder {
  return (group, timeMs) =>
    timeMs > nowMs() + windows.maxAheadMs ? undefined : before(group, windows.paneOf(timeMs));
}
