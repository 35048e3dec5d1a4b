import { CertwrightError } from "../base/errors.js";

export const HANDSHAKE_MILLISECONDS = 10_000;

export function handshakeTooSlow(milliseconds: number): CertwrightError {
  return new CertwrightError("HANDSHAKE", `the handshake did not finish within ${milliseconds} ms`);
}

export function assertPort(port: number): void {
  if (!Number.isInteger(port) || port < 0 || port > 0xffff)
    throw new CertwrightError("USAGE", "a port is a number from 0 to 65535");
}
