/** A connection to a device. */
export interface Wire {
  /** Sends one APDU. The reply ends with its two status bytes. */
  exchange(apdu: Buffer): Promise<Buffer>;
  close(): Promise<void>;
}
