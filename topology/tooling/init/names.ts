// What the names of fields suggest, and how a draft writes them.
const NAMES_SHOWN = 12;

/** The last step of a path, in lower case with underscores, so that "tags.deviceId" is "device_id". */
export const leafOf = (name: string): string =>
  name
    .slice(name.lastIndexOf('.') + 1)
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .replace(/[\s-]+/g, '_')
    .toLowerCase();

const ID = /(^|[\W_])(id|no|nr|index|idx|row|seq|sequence|number|offset|key|uid)$|^unnamed/i;
const DEVICE =
  /device|sensor|station|vehicle|track|node|machine|meter(?<!parameter)|host|serial|asset|equipment|instance|dev_?(id|eui)|ce_source/i;
const VALUE =
  /^_*((double|float|num|numeric|number|sensor|metric|tag|measured?|raw)_?)?(value|val)(_?(double|float|num))?$|^(v|state|reading|measurement|result|payload|data)$/;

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

/** Names for a comment. The quotes keep a line end in the data from ending it. */
export function listed(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map((name) => JSON.stringify(name.slice(0, 100)));
  const more = names.length - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more} more` : '');
}
