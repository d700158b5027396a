import { test } from 'vitest';
import { cases } from '../conformance/cases.js';
import { useKafka } from '../support/kafka.js';
import { expectKillsToChangeNothing } from '../support/kill.js';

const shared = useKafka();

test.each(cases.filter(({ name }) => name === 'bico'))(
  '$name publishes the same after ten kill -9s in mid-pane as an unbroken run',
  (each) => expectKillsToChangeNothing(shared, each),
);
