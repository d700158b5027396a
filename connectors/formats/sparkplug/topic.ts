// A Sparkplug payload says neither who sent it nor what it is. Only its MQTT topic does:
//   spBv1.0/group/type/node[/device]
import { parseExactly } from '../json-text.js';
import { isContainer } from '../paths.js';
import type { MessageFacts } from '../rows.js';

export interface Address {
  readonly type: 'BIRTH' | 'DATA' | 'DEATH';
  readonly group: string;
  readonly node: string;
  /** Undefined if the edge node speaks for itself. */
  readonly device: string | undefined;
}

/** `control` is a command, or the state of a host application. */
export type Topic = Address | 'control';

const NAMESPACE = 'spBv1.0/';
const MAX_LENGTH = 2000;
const IN_MQTT = /^([^/]+)\/([ND])(BIRTH|DATA|DEATH|CMD)\/([^/]+)(?:\/([^/]+))?$/;
/** The name of a Kafka topic has no slashes, so a bridge puts a dot, an underscore or a hyphen for each. */
const IN_KAFKA = /spBv1[._-]0([._-])(.+)$/;

function parseLevels(levels: string): Topic | undefined {
  const [, group, sender, type, node, device] = IN_MQTT.exec(levels) ?? [];
  if (!type) return levels.startsWith('STATE/') ? 'control' : undefined;
  if ((sender === 'D') !== (device !== undefined)) return undefined;
  return type === 'CMD' ? 'control' : { type: type as Address['type'], group, node, device };
}

/** Whatever stands in front, such as a broker's mount point or a registry's frame, is passed over. */
function inText(text: unknown): Topic | undefined {
  if (typeof text !== 'string') return undefined;
  const at = text.indexOf(NAMESPACE);
  // Before version 3, a host's state was outside the namespace.
  if (at < 0) return text.startsWith('STATE/') ? 'control' : undefined;
  return parseLevels(text.slice(at + NAMESPACE.length));
}

/** Kafka Connect may write the key as a JSON string, or as a member of an object. */
function inBytes(bytes: Buffer | null): Topic | undefined {
  if (!bytes || bytes.length > MAX_LENGTH) return undefined;
  const text = bytes.toString();
  if (!/["}]$/.test(text)) return inText(text);
  const json = parseExactly(text.slice(text.search(/["{]/))) ?? text;
  const { payload = json } = (isContainer(json) ? json : {}) as { payload?: unknown };
  return inText(isContainer(payload) ? payload.topic : payload);
}

function inKafkaTopic(name = ''): Topic | undefined {
  const [, mark, rest] = IN_KAFKA.exec(name) ?? [];
  if (!rest) return undefined;
  const levels = rest.split(mark);
  const at = levels.findIndex((level) => /^[ND](BIRTH|DATA|DEATH|CMD)$/.test(level));
  if (at < 0) return parseLevels(levels.join('/'));
  // A group's name may hold the mark, and so may a node's if no device follows.
  const sender = levels.slice(at + 1).join(levels[at].startsWith('N') ? mark : '/');
  return parseLevels(`${levels.slice(0, at).join(mark)}/${levels[at]}/${sender}`);
}

/** From the key, a header with "topic" in its name, or the name of the Kafka topic. */
export function topicOf(message: MessageFacts | undefined): Topic | undefined {
  if (!message) return undefined;
  let topic = inBytes(message.key());
  for (const [name, value] of topic ? [] : message.headers())
    if (/topic/i.test(name) && !/response|reply/i.test(name)) topic ??= inBytes(value);
  return topic ?? inKafkaTopic(message.topic());
}

export const nodeOf = ({ group, node }: Address): string => `${group}/${node}`;

export const senderOf = (address: Address): string =>
  address.device === undefined ? nodeOf(address) : `${nodeOf(address)}/${address.device}`;

/** The topic of a birth of `sender`, which is `group/node/device`, `group/node`, or any other name of a device. */
export function birthTopic(sender: string): string {
  const parts = sender.split('/').filter((part) => part !== '');
  const [group, node, ...device] = parts.length >= 2 ? parts : ['barycast', 'send', ...parts];
  return device.length === 0
    ? `${NAMESPACE}${group}/NBIRTH/${node}`
    : `${NAMESPACE}${group}/DBIRTH/${node}/${device.join('_')}`;
}
