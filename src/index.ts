export { connect } from './library/connect';
export {
  planDeploy,
  planDisallow,
  planLock,
  planRecipients,
  planRelease,
  planRescue,
  planTransfer,
  planUpgrade,
} from './library/plan';
export { scan } from './library/scan';
export { resume, send } from './library/send';
export { keySigner, keystoreSigner, ledgerSigner } from './library/signers';
export type * from './library/types';
export { InputError, StuckFundsError } from './model/errors';
export type { Observer } from './model/observer';
export type * from './model/plan-report';
export type * from './model/report';
