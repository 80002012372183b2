// Collects the files that the user picks or drops, with the folders that they are in.

/** More rows than this would make a phone's browser too slow to use. */
export const MAX_FILES = 10_000;

export interface PickedFile {
  file: File;
  /** The path below the page's folder. Empty for a file that was not picked as part of a folder. */
  folder: string;
}

export interface Selection {
  files: PickedFile[];
  /** Dotfiles and dot folders inside a picked folder. Porchlight never serves them, so they are not sent. */
  hidden: number;
  unreadable: number;
}

/** A folder that was picked itself is wanted even if its name starts with a dot. */
function visibleName(name: string): string {
  return name.replace(/^\./, '_');
}

function fromInput({ files }: HTMLInputElement): Selection {
  const selection: Selection = { files: [], hidden: 0, unreadable: 0 };
  for (const file of Array.from(files ?? [])) {
    const [top = '', ...below] = (file.webkitRelativePath || '').split('/');
    if (below.some((name) => name.startsWith('.'))) selection.hidden++;
    else selection.files.push({ file, folder: [visibleName(top), ...below.slice(0, -1)].join('/') });
  }
  return selection;
}

async function addEntry(selection: Selection, entry: FileSystemEntry, folder: string): Promise<void> {
  if (selection.files.length > MAX_FILES) return;
  if (folder && entry.name.startsWith('.')) {
    selection.hidden++;
    return;
  }
  try {
    if (entry.isFile) {
      const file = await new Promise<File>((resolve, reject) =>
        (entry as FileSystemFileEntry).file(resolve, reject),
      );
      return void selection.files.push({ file, folder });
    }
    const path = folder ? `${folder}/${entry.name}` : visibleName(entry.name);
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    // A reader returns a folder in several parts, and then an empty one.
    for (;;) {
      const children = await new Promise<FileSystemEntry[]>((resolve, reject) =>
        reader.readEntries(resolve, reject),
      );
      if (children.length === 0) return;
      for (const child of children) await addEntry(selection, child, path);
    }
  } catch {
    selection.unreadable++;
  }
}

async function fromDrop({ items }: DataTransfer): Promise<Selection> {
  // The items can be read only until the event's handler returns.
  const dropped = Array.from(items)
    .filter(({ kind }) => kind === 'file')
    .map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const selection: Selection = { files: [], hidden: 0, unreadable: 0 };
  for (const { entry, file } of dropped) {
    if (entry?.isDirectory) await addEntry(selection, entry, '');
    else if (file) selection.files.push({ file, folder: '' });
    else selection.unreadable++;
  }
  return selection;
}

/** Calls `onSelect` with what is chosen in one of the inputs, or dropped anywhere on the page. */
export function watchSelections(inputs: HTMLInputElement[], onSelect: (selection: Selection) => void): void {
  for (const input of inputs) {
    const takeFiles = (): void => {
      if (!input.files?.length) return;
      onSelect(fromInput(input));
      input.value = '';
    };
    input.onchange = takeFiles;
    // On a slow link, files can be picked before this script has loaded.
    queueMicrotask(takeFiles);
  }
  // A picture that is dragged from the page itself counts as a file too.
  let isFromPage = false;
  const isFileDrag = ({ dataTransfer }: DragEvent): boolean =>
    !isFromPage && (dataTransfer?.types.includes('Files') ?? false);
  const showTarget = (isShown: boolean): boolean => document.body.classList.toggle('dropping', isShown);
  addEventListener('dragstart', () => (isFromPage = true));
  addEventListener('dragend', () => (isFromPage = false));
  addEventListener('dragleave', ({ relatedTarget }) => relatedTarget ?? showTarget(false));
  addEventListener('dragover', (event) => {
    if (showTarget(isFileDrag(event))) event.preventDefault();
  });
  addEventListener('drop', (event) => {
    showTarget(false);
    if (!isFileDrag(event) || !event.dataTransfer) return;
    event.preventDefault();
    void fromDrop(event.dataTransfer).then(onSelect);
  });
}
