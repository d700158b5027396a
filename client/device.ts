// barycast/device. Loads no Kafka code, no kernel and no Node module, so it also runs in browsers.
export { BarycastError, type ErrorCode } from '../common/errors.js';
export {
  Device,
  type DeviceOptions,
  type PublishedPlan,
} from '../topology/protocols/local-privacy/device/device.js';
export {
  type DeviceStorage,
  memoryStorage,
} from '../topology/protocols/local-privacy/device/device-storage.js';
export type { Reading } from '../topology/protocols/local-privacy/wire/reading-point.js';
export { newTokenKey } from '../topology/protocols/local-privacy/wire/token.js';
