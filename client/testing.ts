// barycast/testing: pipelines and methods under test, with no broker and for any test runner.
export { checkMethod, type CheckMethodOptions } from '../topology/tooling/testing/check-method.js';
export {
  type TestSendOptions,
  TestDriver,
  type TestDriverOptions,
} from '../topology/tooling/testing/test-driver.js';
