// The options by which "init" reaches a broker and a registry. None takes a secret, which "ps" would show.
import { Option } from 'commander';
import { refuse } from '../common/errors.js';
import type { ConnectionOptions } from '../topology/tooling/init/connection.js';

export type ConnectionFlags = Partial<
  Record<
    | 'connection'
    | 'brokers'
    | 'tlsCa'
    | 'tlsCert'
    | 'tlsKey'
    | 'sasl'
    | 'username'
    | 'passwordFile'
    | 'registry'
    | 'registryUsername'
    | 'registryPasswordFile',
    string
  >
> & { tls?: true };

export function connectionOptions(): Option[] {
  return [
    new Option(
      '--connection <file>',
      'a YAML file whose kafka and schemaRegistry sections are used; for any login that "run" has',
    ),
    new Option('--brokers <list>', 'host:port, separated by commas'),
    new Option('--tls', 'connect with TLS'),
    new Option('--tls-ca <file>', "the authority of the brokers' certificates"),
    new Option('--tls-cert <file>', "the client's certificate"),
    new Option('--tls-key <file>', "the client's key"),
    new Option('--sasl <mechanism>', 'log in with a password').choices([
      'plain',
      'scram-sha-256',
      'scram-sha-512',
    ]),
    new Option('--username <name>', 'for --sasl'),
    new Option('--password-file <file>', 'for --sasl; default: the variable KAFKA_PASSWORD'),
    new Option('--registry <url>', "the schema registry of the topic's messages"),
    new Option('--registry-username <name>', 'for its login'),
    new Option('--registry-password-file <file>', 'default: the variable REGISTRY_PASSWORD'),
  ].map((option) => option.helpGroup('Options for a topic:'));
}

export function connectionFrom(flags: ConnectionFlags): Pick<ConnectionOptions, 'kafka' | 'schemaRegistry'> {
  const { connection, brokers, tlsCa: ca, tlsCert: cert, tlsKey: key, sasl, username, registry } = flags;
  const stray = connectionOptions().find((option) => option.attributeName() in flags);
  if (stray && !brokers && !connection) refuse(`${stray.long} is for a topic. Add --brokers.`);
  if (!sasl !== !username || (flags.passwordFile && !sasl))
    refuse('A login needs both --sasl and --username.');
  if (flags.registryPasswordFile && !flags.registryUsername)
    refuse('--registry-password-file needs --registry-username.');
  const secret = (file: string | undefined, variable: string): unknown =>
    file ? { file } : `\${${variable}}`;
  const registryLogin = flags.registryUsername && {
    username: flags.registryUsername,
    password: secret(flags.registryPasswordFile, 'REGISTRY_PASSWORD'),
  };
  return {
    kafka: stray && {
      brokers: brokers?.split(','),
      tls: (ca ?? cert ?? key) ? { ca, cert, key } : flags.tls,
      sasl: sasl && { mechanism: sasl, username, password: secret(flags.passwordFile, 'KAFKA_PASSWORD') },
    },
    schemaRegistry: (registry ?? registryLogin) ? { url: registry, ...registryLogin } : undefined,
  };
}
