/** Which signer to use, by the names of the CLI's flags. */
export interface SignerFlags {
  keystore?: string;
  account?: string;
  passwordFile?: string;
  interactive?: boolean;
  ledger?: boolean;
  ledgerLegacy?: boolean;
  hdPath?: string;
  mnemonicDerivationPath?: string;
  mnemonicIndex?: string;
  speculos?: string;
}
