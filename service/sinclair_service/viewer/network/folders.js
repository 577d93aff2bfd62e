/** Finds the files in what was dropped, folders included. */

export const MAX_FILES = 10_000;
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
 * It must be called within the drop event, after which the browser withholds the items. It stops
 * once it is past the limit. What cannot be read is given as an empty file with a problem.
 * @param {DataTransfer | null} dataTransfer
 * @returns {Promise<File[]>}
 */
export async function filesOf(dataTransfer) {
  const dropped = [...(dataTransfer?.items ?? [])].map(
    (item) => item.webkitGetAsEntry() ?? item.getAsFile(),
  );
  /** @type {File[]} */
  const files = [];
  for (const one of dropped) {
    if (one instanceof File) files.push(one);
    else if (one) {
      const before = files.length;
      await collect(one, 1, files);
      if (files.length === before && before <= MAX_FILES)
        files.push(unread(one, "the folder holds no images"));
    }
  }
  return files;
}

/**
 * @param {FileSystemEntry} entry
 * @param {number} depth
 * @param {File[]} files
 */
async function collect(entry, depth, files) {
  if (files.length > MAX_FILES) return;
  try {
    if (entry.isFile) files.push(await fileOf(/** @type {FileSystemFileEntry} */ (entry)));
    else if (depth > MAX_DEPTH)
      files.push(unread(entry, `the folder lies more than ${MAX_DEPTH} deep`));
    else
      for await (const child of childrenOf(/** @type {FileSystemDirectoryEntry} */ (entry))) {
        if (files.length > MAX_FILES) return;
        if (!isSkipped(child.name)) await collect(child, depth + 1, files);
      }
  } catch {
    files.push(unread(entry, "the browser could not read it"));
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

/** @param {FileSystemFileEntry} entry */
async function fileOf(entry) {
  /** @type {File} */
  const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
  origins.set(file, { path: entry.fullPath.slice(1) });
  return file;
}

/** @type {(entry: FileSystemEntry, problem: string) => File} */
function unread(entry, problem) {
  const file = new File([], entry.name);
  origins.set(file, { path: entry.fullPath.slice(1), problem });
  return file;
}
