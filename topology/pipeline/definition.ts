// The types that let a compiler refuse a wrong pipeline, and take one that it cannot see into.
import type { methods } from '../../operators/registry.js';

type BuiltIn = keyof typeof methods;
type List = readonly unknown[];
type RequiredKeys<T> = { [Key in keyof T]-?: object extends Pick<T, Key> ? never : Key }[keyof T];

/** Whether a `Given` could be a `Wanted` at run time. A variable's type is often wider than its value. */
type Fits<Given, Wanted> = unknown extends Given
  ? true
  : [Given] extends [undefined]
    ? true
    : true extends FitsForm<Given, Wanted>
      ? true
      : false;

/** An answer for each pair of their forms. */
type FitsForm<Given, Wanted> = Wanted extends unknown
  ? Given extends List
    ? Wanted extends List
      ? Every<{ [At in keyof Given]: Fits<Given[At], Wanted[number]> }[number]>
      : false
    : Given extends object
      ? FitsKeys<Given, Exclude<Extract<Wanted, object>, List>>
      : Given extends undefined
        ? false
        : Given extends Wanted
          ? true
          : Wanted extends Given
            ? true
            : false
  : never;

type FitsKeys<Given, Wanted> = [Wanted] extends [never]
  ? false
  : string extends keyof Given
    ? true
    : [keyof Given] extends [never]
      ? true
      : RequiredKeys<Wanted> extends keyof Given
        ? Every<
            {
              [Key in keyof Given]-?: Key extends keyof Wanted
                ? FitsKey<Key, Given[Key], Wanted[Key]>
                : false;
            }[keyof Given]
          >
        : false;

/** The options of a user's own method are known only once it is registered. */
type FitsKey<Key, Given, Wanted> = Key extends 'operator'
  ? Given extends { method: infer Name extends string }
    ? Name extends BuiltIn
      ? Fits<Given, Wanted>
      : true
    : Fits<Given, Wanted>
  : Fits<Given, Wanted>;

type Every<Answers> = false extends Answers ? false : true;

/**
 * `Given` itself if it could be a `Wanted`, as parsed JSON can, and otherwise nothing. A section may seem absent,
 * since the compiler forgets the keys of a record that is spread into an object.
 */
export type Possibly<Wanted, Given> = true extends Fits<Given, Partial<Wanted>> ? Given : never;
