// Replaces a ledger file so that it exists, whole, at every moment. OpenSSL's two renames leave a gap.
import { constants, copyFileSync, existsSync, lchownSync, linkSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { attempt } from "../../io/failure.js";
import { removeFile } from "../../io/remove.js";
import { ifAnotherUsers } from "../../io/share-access.js";
import { followLinks, StagedFile } from "../../io/write.js";

export interface ReplaceOptions {
  /** Keep the present contents as `NAME.old`, as OpenSSL does. */
  readonly keepOld: boolean;
  /** A new file takes after the index, or after its folder if the index is lost. */
  readonly index: string;
}

/** Only under the ledger's lock, because the staging file has a fixed name: OpenSSL's `NAME.new`. */
export function replaceFile(path: string, pieces: Iterable<string>, { keepOld, index }: ReplaceOptions): void {
  const ownedLike = existsSync(index) ? index : ifAnotherUsers(dirname(index));
  const staged = new StagedFile(path, { temporary: `${basename(path)}.new`, ownedLike });
  try {
    // One buffer serves every piece, since fresh memory for each would cost more than writing it.
    let buffer = Buffer.alloc(0);
    for (const piece of pieces) {
      if (piece.length > buffer.length) buffer = Buffer.allocUnsafe(Math.ceil(piece.length * 1.1));
      staged.write(buffer.subarray(0, buffer.write(piece, "latin1")));
    }
    staged.flush();
    if (keepOld && existsSync(path)) attempt("write", `${path}.old`, () => keepAsOld(path));
    staged.commit();
  } finally {
    staged.discard();
  }
}

function keepAsOld(path: string): void {
  const old = `${path}.old`;
  removeFile(old);
  try {
    linkSync(followLinks(path), old);
  } catch {
    // FAT and some network file systems have no hard links.
    copyFileSync(path, old, constants.COPYFILE_EXCL);
    const { uid, gid } = statSync(path);
    if (process.getuid?.() === 0 && uid !== statSync(old).uid) lchownSync(old, uid, gid);
  }
}
