import type { Profiles } from "../src/server/admin/profiles.js";

type Door = Profiles["off"][number]["door"];

/** The profiles that can be had through a front door, with a credential that names them if need be. */
export function profilesAt(door: Door, profiles: Profiles | undefined): string[] {
  return (profiles?.items ?? [])
    .filter(({ doors }) => doors.some((opening) => opening.door === door && opening.state !== "closed"))
    .map(({ name }) => name);
}
