/** A connection to a device. */
export interface Transport {
  /** Sends one APDU. The reply ends with its two status bytes. */
  exchange(apdu: Buffer): Promise<Buffer>;
  close(): Promise<void>;
}
