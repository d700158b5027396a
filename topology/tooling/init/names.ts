// What the names of fields suggest, and how a draft writes them.
import { leafOf } from '../../readings/field-names.js';

const ID = /(^|[\W_])(id|no|nr|index|idx|row|seq|sequence|number|offset|key|uid|f_?cnt)$|^unnamed/i;
const DEVICE =
  /device|sensor|station|vehicle|track|node|machine|meter(?<!parameter)|host|serial|asset|equipment|instance|^dev$|dev_?(id|eui)|ce_source/i;
const VALUE =
  /^_*((double|float|int|long|num|numeric|number|sensor|metric|tag|measured?|raw)_?)?(value|val)(_?(double|float|int|long|num))?$|^(v|state|reading|measurement|result|payload|data)$/;

export const isNamedLikeId = (name: string): boolean => ID.test(name) || /[a-z](Id|ID)$/.test(name);
export const isNamedLikeDevice = (name: string): boolean => DEVICE.test(name);
/** A name that says nothing of what was measured. */
export const isNamedLikeValue = (name: string): boolean => VALUE.test(leafOf(name));
export const isMessagePart = (name: string): boolean => /^\$(topic$|key($|\.)|header\.)/.test(name);

/** A field as an expression spells it. */
export function spelled(name: string): string {
  const isPath = /^[A-Za-z_$]\w*(\.[A-Za-z_]\w*)*$/.test(name) && !/^(true|false|null)\b/.test(name);
  if (isPath) return name;
  return isMessagePart(name)
    ? name.replace(/\.(.*)/s, (_, rest: string) => `[${JSON.stringify(rest)}]`)
    : `field(${JSON.stringify(name)})`;
}
