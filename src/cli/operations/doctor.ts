import { printable } from "../../base/text.js";
import { counted } from "../../base/words.js";
import { examine, repair } from "../../ca/doctor/doctor.js";
import type { Observation } from "../../ca/doctor/report.js";
import { defineCommand } from "../command.js";
import { CA_OPTIONS, findCa } from "../common/find-ca.js";
import { passwordFileOf } from "../common/unlock.js";
import { inputPassphrase } from "../passphrase.js";
import { note, print, warn } from "../terminal.js";

export const command = defineCommand({
  name: "doctor",
  summary: "Checks a CA's configuration, key, certificate, ledger and CRL. The status is 1 if it finds a fault.",
  example: "--config openssl.cnf --repair --crl ca.crl",
  dashes: "--",
  options: {
    ...CA_OPTIONS,
    crl: { value: "FILE", help: "The latest full CRL, to check and to restore revocations from" },
    "password-file": { value: "FILE", help: "The key's pass phrase, so that an encrypted key is checked too" },
    repair: { help: "Back the ledger up, then put right what can be" },
    quiet: { help: "Print faults alone, for cron" },
  },
  async run({ options }) {
    const section = findCa(options);
    const passwordFile = passwordFileOf(options);
    const passphrase = passwordFile === undefined ? undefined : inputPassphrase(`file:${passwordFile}`, "the key");
    const settings = { crlPath: options.crl === "-" ? "/dev/stdin" : options.crl, passphrase, now: new Date() };

    if (options.repair) {
      const { done, warnings, backup } = await repair(section, settings);
      if (backup !== undefined) print(line("backup", backup));
      for (const step of done) print(line("repaired", step));
      for (const message of warnings) warn(message);
    }
    const report = await examine(section, settings);
    for (const observation of report.observations) {
      if (!options.quiet || observation.level === "fault") print(describe(observation));
    }
    const faults = report.observations.filter(({ level }) => level === "fault");
    if (faults.length > 0) note(`error: ${counted(faults.length, "fault")} found: ${faults[0]?.message}`);
    return faults.length > 0 ? 1 : 0;
  },
});

function line(label: string, text: string): string {
  return `${label.padEnd(9)}${printable(text)}\n`;
}

function describe({ level, topic, message, hint, repair }: Observation): string {
  const advice = repair === undefined ? hint : "certwright doctor --repair puts this right";
  return line(level, `${topic}: ${message}`) + (advice === undefined ? "" : line("", `hint: ${advice}`));
}
