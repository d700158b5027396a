// An OTLP export of metrics as plain data. The schema has the JSON encoding's names, so both encodings give one tree.
import { brokenLimit, parseExactly } from '../json-text.js';
import { type Container, isContainer } from '../paths.js';
import { orFault, ProtobufFault, ProtobufReader } from '../protobuf/reader.js';
import { ownType } from '../protobuf/schema.js';
import type { DecodeLimits } from '../rows.js';
import { objectsIn } from './attributes.js';

const requestType = ownType(`
  syntax = "proto3";
  message Request { repeated ResourceMetrics resourceMetrics = 1; }
  message ResourceMetrics { Resource resource = 1; repeated ScopeMetrics scopeMetrics = 2; }
  message Resource { repeated Attribute attributes = 1; }
  message ScopeMetrics { Scope scope = 1; repeated Metric metrics = 2; }
  message Scope { repeated Attribute attributes = 3; }
  message Metric {
    string name = 1;
    string unit = 3;
    Numbers gauge = 5;
    Numbers sum = 7;
    Histograms histogram = 9;
    Exponentials exponentialHistogram = 10;
    Summaries summary = 11;
  }
  message Numbers { repeated Number dataPoints = 1; }
  message Histograms { repeated Histogram dataPoints = 1; }
  message Exponentials { repeated Exponential dataPoints = 1; }
  message Summaries { repeated Summary dataPoints = 1; }
  message Number {
    repeated Attribute attributes = 7; fixed64 timeUnixNano = 3; uint32 flags = 8;
    oneof value { double asDouble = 4; sfixed64 asInt = 6; }
  }
  message Histogram {
    repeated Attribute attributes = 9; fixed64 timeUnixNano = 3; uint32 flags = 10;
    fixed64 count = 4; optional double sum = 5; optional double min = 11; optional double max = 12;
    repeated fixed64 bucketCounts = 6;
  }
  message Exponential {
    repeated Attribute attributes = 1; fixed64 timeUnixNano = 3; uint32 flags = 10;
    fixed64 count = 4; optional double sum = 5; optional double min = 12; optional double max = 13;
  }
  message Summary {
    repeated Attribute attributes = 7; fixed64 timeUnixNano = 3; uint32 flags = 8;
    fixed64 count = 4; double sum = 5; repeated Quantile quantileValues = 6;
  }
  message Quantile { double quantile = 1; double value = 2; }
  message Attribute { string key = 1; Value value = 2; }
  message Value {
    oneof value {
      string stringValue = 1; bool boolValue = 2; int64 intValue = 3; double doubleValue = 4;
      Values arrayValue = 5; Attributes kvlistValue = 6; bytes bytesValue = 7;
    }
  }
  message Values { repeated Value values = 1; }
  message Attributes { repeated Attribute values = 1; }`);

const NOT_OTLP = 'is not an OTLP export of metrics';
/** The tag of `resourceMetrics`, which is also a line feed. */
const FIRST_TAG = 0x0a;

export const isJsonRequest = (json: unknown): json is Container =>
  isContainer(json) && Array.isArray(json.resourceMetrics);

/** Throws a ProtobufFault. */
export function readJsonRequest(text: string, limits: DecodeLimits): Container {
  const broken = brokenLimit(text, limits);
  if (broken) throw new ProtobufFault('too-large', broken);
  const json = parseExactly(text.replace(/^\uFEFF/, ''));
  if (isJsonRequest(json)) return json;
  throw new ProtobufFault('unparsable', NOT_OTLP);
}

/** In either encoding. Throws a ProtobufFault. */
export function readRequest(bytes: Buffer, limits: DecodeLimits): Container {
  if (bytes.length > 0 && bytes[0] !== FIRST_TAG) return readJsonRequest(bytes.toString(), limits);
  const reader = new ProtobufReader(limits, { mismatch: NOT_OTLP, keepsBytes: true });
  const request = orFault(() => {
    const read = reader.read(requestType(), bytes);
    // Many other messages start with the same tag, and would pass for an export of nothing.
    if (
      bytes.length === 0 ||
      objectsIn(read.resourceMetrics).some(({ scopeMetrics }) => objectsIn(scopeMetrics).length > 0)
    )
      return read;
    throw new ProtobufFault('unparsable', NOT_OTLP);
  });
  if (!(request instanceof ProtobufFault)) return request;
  if (request.reason === 'too-large' || !/^\s*\{\s*"/.test(bytes.toString('latin1', 0, 100))) throw request;
  return readJsonRequest(bytes.toString(), limits);
}
