/** Finds the files in what was dropped, folders included. */

/** @typedef {File | FileSystemFileEntry} Found */

export const MAX_FILES = 10_000;
/** Reading only some could give a part of a series as if it were all. */
export const TOO_MANY = {
  name: "The dropped files",
  problem: `there are more than ${MAX_FILES} files, so none was read; drop fewer at a time`,
};
export const UNREADABLE = "the browser could not read it";
const MAX_DEPTH = 16;
const HIDDEN = /^(\..*|__MACOSX|Thumbs\.db|desktop\.ini)$/i;
const DICOMDIR = /^DICOMDIR\.?(;1)?$/i; // a disc may keep the suffix of ISO 9660

/** @type {WeakMap<File, { path: string, problem?: string }>} */
const origins = new WeakMap();

/** @type {(file: File) => { path: string, problem?: string }} With a problem, it has no content. */
export const originOf = (file) =>
  origins.get(file) ?? { path: file.webkitRelativePath || file.name };

/** @type {(name: string) => boolean} */
export const isSkipped = (name) => HIDDEN.test(name) || DICOMDIR.test(name);

/**
 * It must be called within the drop event, after which the browser withholds the items. It never
 * rejects: what cannot be read is given as an empty file with a problem.
 * @param {DataTransfer | null} dataTransfer
 * @returns {Promise<File[]>}
 */
export async function filesOf(dataTransfer) {
  const dropped = [...(dataTransfer?.items ?? [])].map(
    (item) => item.webkitGetAsEntry() ?? item.getAsFile(),
  );
  /** @type {Found[]} */
  const found = [];
  for (const one of dropped) {
    if (one instanceof File) found.push(one);
    else if (one) {
      const before = found.length;
      await collect(one, 1, found);
      if (found.length === before) found.push(unread(one.fullPath, "the folder holds no images"));
    }
  }
  if (found.length > MAX_FILES) return [unread(TOO_MANY.name, TOO_MANY.problem)];
  return Promise.all(found.map((one) => (one instanceof File ? one : fileOf(one))));
}

/**
 * It stops once it is past the limit.
 * @param {FileSystemEntry} entry
 * @param {number} depth
 * @param {Found[]} found
 */
async function collect(entry, depth, found) {
  try {
    if (entry.isFile) found.push(/** @type {FileSystemFileEntry} */ (entry));
    else if (depth > MAX_DEPTH)
      found.push(unread(entry.fullPath, `the folder lies more than ${MAX_DEPTH} deep`));
    else
      for await (const child of childrenOf(/** @type {FileSystemDirectoryEntry} */ (entry))) {
        if (found.length > MAX_FILES) return;
        if (!isSkipped(child.name)) await collect(child, depth + 1, found);
      }
  } catch {
    found.push(unread(entry.fullPath, UNREADABLE));
  }
}

/** @param {FileSystemDirectoryEntry} folder A browser lists about a hundred entries at a time. */
async function* childrenOf(folder) {
  const reader = folder.createReader();
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return;
    yield* batch;
  }
}

/** @type {(entry: FileSystemFileEntry) => Promise<File>} */
const fileOf = (entry) =>
  new Promise((resolve) =>
    entry.file(
      (file) => resolve(withOrigin(file, entry.fullPath)),
      () => resolve(unread(entry.fullPath, UNREADABLE)),
    ),
  );

/** @type {(path: string, problem: string) => File} */
const unread = (path, problem) => withOrigin(new File([], path), path, problem);

/** @type {(file: File, path: string, problem?: string) => File} */
function withOrigin(file, path, problem) {
  origins.set(file, { path: path.replace(/^\//, ""), problem });
  return file;
}
