import { ChangeDetectionStrategy, Component, output, signal } from '@angular/core';

export interface Drop {
  /** The first of the dropped items that is a file. */
  readonly file: File | undefined;
  /** What became of the others. */
  readonly message: string;
}

/** Takes files that are dropped anywhere on the page. Dragged text is left to the browser. */
@Component({
  selector: 'app-file-drop',
  changeDetection: ChangeDetectionStrategy.OnPush,
  host: {
    '(document:dragover)': 'onDragOver($event)',
    '(document:dragleave)': '$event.relatedTarget || isDragging.set(false)',
    '(document:drop)': 'onDrop($event)',
  },
  template: `
    @if (isDragging()) {
      <div class="drop">Drop the file to read it</div>
    }
  `,
})
export class FileDrop {
  readonly dropped = output<Drop>();
  protected readonly isDragging = signal(false);

  protected onDragOver(event: DragEvent): void {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    this.isDragging.set(true);
  }

  protected onDrop(event: DragEvent): void {
    this.isDragging.set(false);
    const items = [...(event.dataTransfer?.items ?? [])].filter((item) => item.kind === 'file');
    if (items.length === 0) return;
    event.preventDefault();
    const file = items.find((item) => !item.webkitGetAsEntry()?.isDirectory)?.getAsFile() ?? undefined;
    let message = '';
    if (!file) message = `${items[0].getAsFile()?.name} is a folder. Drop one of the files in it.`;
    else if (items.length > 1) message = `The viewer shows one file at a time, so it opened only ${file.name}.`;
    this.dropped.emit({ file, message });
  }
}
