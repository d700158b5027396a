import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readEdges } from '../../../topology/pipeline/edges-file.js';
import { tempFile } from '../../support/cli.js';

const limits = { messageBytes: 1 << 20, depth: 64, arrayLength: 1000 };

async function read(content, options = {}) {
  const { names, ends } = await readEdges(
    { file: tempFile('edges.csv', content), ...options },
    'operator.edges',
    limits,
  );
  return ends
    .flatMap((end, at) => (at % 2 === 1 ? [`${names[ends[at - 1]]}>${names[end]}`] : []))
    .sort()
    .join(' ');
}

test.each([
  ['from,to\nJ1,J2\nJ2,J3\n', {}, 'J1>J2 J2>J3'],
  ['J1,J2\nJ3,J4\n', {}, 'J1>J2 J3>J4'],
  ['R1,10\n10,11\n11,12\n', {}, '10>11 11>12 R1>10'],
  ['\uFEFFPipes, north;;\r\n\r\nId;Target;Source\r\n1; b ;a\r\n;;\r\n2;c;b\r\n', {}, 'a>b b>c'],
  ['# FromNodeId\tToNodeId\n007\t8\n8\t9007199254740993\n', {}, '007>8 8>9007199254740993'],
  ['a  b\n b c\n', {}, 'a>b b>c'],
  ['Old Town,"Mill; East"\nOld Town,"Dock, 2"\n', {}, 'Old Town>Dock, 2 Old Town>Mill; East'],
  ['source,target\nsource,tank\nsource,target\ntank,tap\n', {}, 'source>tank tank>tap'],
  ['node1,node2\nnode3,node4\n', {}, 'node1>node2 node3>node4'],
  ['pipe,up,down\np1,a,b\n', { from: 'up', to: 'Down' }, 'a>b'],
  ['p1,a,b\np2,b,c\n', { from: 2, to: 3 }, 'a>b b>c'],
  ['up,down\na,b\n', { header: true }, 'a>b'],
  ['up,down\na,b\n', { header: false }, 'a>b up>down'],
  [Buffer.from('\uFEFFfrom\tto\nZürich\tBern\n', 'utf16le'), {}, 'Zürich>Bern'],
  [Buffer.from('from,to\n\xa3\xf3d\x9f,Bern\n', 'latin1'), { encoding: 'windows-1250' }, 'Łódź>Bern'],
  [gzipSync('from,to\na,b\n'), {}, 'a>b'],
  ['from,to\n', {}, ''],
])('reads file %#', async (content, options, expected) => {
  expect(await read(content, options)).toBe(expected);
});

test.each([
  ['up,down\na,b\n', {}, /line 1 could be a header or an edge.*header: true/],
  ['p1,a,b\np2,b,c\n', {}, /more than two columns.*from: 1, to: 2/],
  ['from,to\na,b\nc,\n', {}, /line 3 lacks a node/],
  ['from,to\na,b\nc,d,e\n', {}, /line 3 has more values than line 1/],
  ['up,down\na,b\n', { from: 'upp', to: 'down' }, /no column "upp"/],
  [Buffer.from('from,to\n\xa3\xf3d\x9f,Bern\n', 'latin1'), {}, /not valid utf-8.*operator.edges: .*encoding/],
  ['[["a","b"]]', {}, /is JSON/],
  ['from,to\n"a,b\n', {}, /line 2 has a quote that is never closed/],
])('refuses %j', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});
