import { fromHex } from '../../../../common/portable-bytes.js';
import { type SenderKey, senderKeyOf, syncSealerFor } from '../../../../connectors/hpke/node-sealer.js';
import { secureCoins } from '../../../../operators/privacy/noise/coins.js';
import { dealTokens } from '../../../../operators/privacy/randomisers/dealt-response.js';
import type { Windows } from '../../../pipeline/windows.js';
import type { StageContext } from '../../../stages/stage.js';
import { associatedData, reportHeader } from '../wire/envelope.js';
import type { KeyRing } from '../wire/key-ring.js';
import { type Plan, planInForce } from '../wire/plan.js';
import { TOKEN_INFO } from '../wire/token.js';
import type { Roster } from './roster.js';

/** About half a second of sealing, between which the shuffler reads and closes windows. */
const TOKENS_PER_STEP = 2000;

interface Deal {
  readonly name: string;
  readonly signs: Int8Array;
  readonly sender: SenderKey;
  sent: number;
}

/**
 * Deals the tokens of joint response for the present window and the next. The signs live only in memory, until
 * the last is sealed. A deal that a crash cuts short is made again with new signs, which is safe: to an
 * observer, devices that hold another deal's tokens are like those that do not report.
 */
export class Dealer {
  private deal: Deal | undefined;

  constructor(
    private readonly windows: Windows,
    private readonly ring: KeyRing,
    private readonly roster: Roster,
  ) {}

  /**
   * Emits some tokens. `finished` names the deals that are complete. Returns those names brought up to date,
   * to be committed with the tokens, or undefined if no token is due. The ring has the key of each of `plans`.
   */
  step(plans: readonly Plan[], finished: readonly string[], context: StageContext): string[] | undefined {
    const presentMs = this.windows.paneOf(context.nowMs);
    const wanted = [presentMs, presentMs + this.windows.everyMs].flatMap((startMs) =>
      [...this.roster.keys()].flatMap((group) => {
        const plan = planInForce(
          plans.filter((known) => known.group === group),
          startMs,
        );
        return plan?.randomiser.dealt ? { plan, startMs, name: `${plan.id} ${startMs}` } : [];
      }),
    );
    const done = wanted.map(({ name }) => name).filter((name) => finished.includes(name));
    const due = wanted.find(({ name }) => !done.includes(name));
    if (this.deal?.name !== due?.name) this.erase();
    if (!due) return undefined;

    const deal = (this.deal ??= this.begin(due.plan, due.name));
    // The plan of a window that began before the roster grew may have fewer tokens.
    const holders = this.roster.get(due.plan.group)!.slice(0, deal.signs.length);
    const header = reportHeader(due.plan, due.startMs);
    const associated = associatedData(due.plan, header);
    for (const { device, publicKey } of holders.slice(deal.sent, deal.sent + TOKENS_PER_STEP)) {
      const sign = Uint8Array.of(Number(deal.signs[deal.sent++] > 0));
      const sealed = syncSealerFor(publicKey, TOKEN_INFO, deal.sender)(sign, associated);
      context.emit({ type: 'token', device, bytes: Buffer.concat([header, sealed]) });
    }
    if (deal.sent < holders.length) return done;
    this.erase();
    return [...done, due.name];
  }

  private begin({ keys, randomiser }: Plan, name: string): Deal {
    const { privateKey } = this.ring.keys.find(({ publicKey }) => publicKey === keys.shuffler.publicKey)!;
    const signs = dealTokens(randomiser.dealt!.tokens, secureCoins());
    return { name, signs, sender: senderKeyOf(fromHex(privateKey)), sent: 0 };
  }

  private erase(): void {
    this.deal?.signs.fill(0);
    this.deal = undefined;
  }
}
