import type { FormatFlags } from './documents';
import type { CommonFlags, FilterFlags, ScanningFlags } from './flags';

/** The flags of `scan`, with or without --everywhere. */
export interface ScanFlags extends CommonFlags, ScanningFlags, FilterFlags, FormatFlags {
  addressList?: string[];
  token?: string[];
  tx?: string[];
  sender?: string;
  block?: string;
  quick?: boolean;
  overrides?: string;
  from?: string;
  home?: string;
  homeExplorer?: string;
}
