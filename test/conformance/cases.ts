import { namesOfKind } from '../../operators/registry.js';

const files = import.meta.glob('./cases/*.ts', { eager: true, import: 'default' });

/**
 * For each registered method, cases/<method>.ts gives
 * - `operator`: options that find the three clusters of `stream()`;
 * - `otherValues`: for every option, a value that changes the result (or makes the run refuse);
 * - `neutralValues`: in place of that, for an option that must change nothing, such as a thread count;
 * - `needs`: for an option that has no effect alone, the other options that it needs;
 * - `fieldsOf`: if the method needs more of a reading than `stream()` gives, those fields;
 * - `settings`: further keys of the pipeline, if it needs any.
 */
export const cases = namesOfKind('plain').map((name) => {
  const { fieldsOf, ...rest } = files[`./cases/${name}.ts`];
  const complete = (readings) =>
    fieldsOf ? readings.map((reading, at) => ({ ...reading, ...fieldsOf(reading, at) })) : readings;
  return { name, neutralValues: {}, needs: {}, complete, fieldsOf, ...rest };
});
