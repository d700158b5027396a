// Kafka Connect's JSON, { schema, payload }, in which a decimal is written as bytes in base64.
type Node = Record<string, unknown>;

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
/** Debezium's struct for a column with no fixed scale. */
const VARIABLE_SCALE = 'io.debezium.data.VariableScaleDecimal';
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{4}|[A-Za-z\d+/]{3}=|[A-Za-z\d+/]{2}==)$/;
/** Over a thousand digits. Longer ones stay text, since converting them takes more than linear time. */
const MAX_BASE64_LENGTH = 600;
/** Only for text that no limit was applied to. */
const MAX_DEPTH = 500;

const isNode = (value: unknown): value is Node => typeof value === 'object' && value !== null;

/** The bytes are a big-endian two's complement integer. One that a float would round stays exact, as text. */
function decimalOf(base64: unknown, scale: unknown): number | string | undefined {
  if (typeof base64 !== 'string' || base64.length > MAX_BASE64_LENGTH || !BASE64.test(base64))
    return undefined;
  if ((typeof scale !== 'string' && typeof scale !== 'number') || !/^-?\d{1,10}$/.test(String(scale)))
    return undefined;
  const bytes = Buffer.from(base64, 'base64');
  const unscaled =
    bytes.length <= 6
      ? bytes.readIntBE(0, bytes.length)
      : BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));
  const number = Number(`${unscaled}e${-Number(scale)}`);
  return Number(scale) === 0 && !Number.isSafeInteger(number) ? String(unscaled) : number;
}

/** Gives a value with its decimals as numbers. It changes objects and lists in place. */
type Converter = (value: unknown) => unknown;

const convertingEach =
  (converterAt: (key: string) => Converter | undefined): Converter =>
  (value) => {
    if (!isNode(value)) return value;
    for (const key of Object.keys(value)) {
      const convert = converterAt(key);
      if (convert) value[key] = convert(value[key]);
    }
    return value;
  };

/** Undefined if the schema has no decimal. */
function converterOf(schema: unknown, depth: number): Converter | undefined {
  if (!isNode(schema) || depth > MAX_DEPTH) return undefined;
  const { name, type, parameters, fields } = schema;
  if (name === DECIMAL && isNode(parameters)) return (value) => decimalOf(value, parameters.scale) ?? value;
  if (name === VARIABLE_SCALE)
    return (value) => (isNode(value) ? decimalOf(value.value, value.scale) : value) ?? value;
  if (Array.isArray(fields)) {
    let byName: Map<unknown, Converter> | undefined;
    for (const field of fields) {
      const convert = converterOf(field, depth + 1);
      if (convert) (byName ??= new Map()).set((field as Node).field, convert);
    }
    return byName && convertingEach((key) => byName.get(key));
  }
  const inner = converterOf(type === 'map' ? schema.values : schema.items, depth + 1);
  const keys = type === 'map' ? converterOf(schema.keys, depth + 1) : undefined;
  if (!inner && !keys) return undefined;
  const convertItems = convertingEach(() => inner);
  if (type !== 'map') return convertItems;
  // A map whose keys are not strings is a list of pairs.
  const convertPair = convertingEach((at) => (at === '0' ? keys : inner));
  const convertPairs = convertingEach(() => convertPair);
  return (value) => (Array.isArray(value) ? convertPairs : convertItems)(value);
}

/** Turns the decimals of parsed JSON into numbers, in place, if it is Connect's envelope. */
export function withDecimals(parsed: unknown): unknown {
  if (!isNode(parsed) || parsed.schema === undefined || parsed.payload === undefined) return parsed;
  const convert = converterOf(parsed.schema, 0);
  if (convert) parsed.payload = convert(parsed.payload);
  return parsed;
}

/** Whether a value that is no number may be a decimal that came without its schema. A plain word is not taken for one. */
export function mayBeConnectDecimal(value: unknown): boolean {
  if (isNode(value)) return typeof value.scale === 'number' && typeof value.value === 'string';
  return (
    typeof value === 'string' &&
    value.length <= 24 &&
    BASE64.test(value) &&
    /=$|^\/|^A.*[a-z].*[A-Z]/.test(value)
  );
}
