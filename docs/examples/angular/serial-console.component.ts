// A device's console, which shows a prompt that no line break follows. Give it a port from navigator.serial.requestPort().
import { Component, input, signal } from '@angular/core';
import { injectLines } from 'rx-channels/angular';
import { serialChannel$, type SerialPortLike } from 'rx-channels/web';

@Component({
  selector: 'app-serial-console',
  template: `
    <pre>{{ device.lines().join('\\n') }}</pre>
    <input #command aria-label="Command" [disabled]="!device.channel()" (keydown.enter)="send(command)" />
    <p role="alert">{{ (device.error() ?? writeError())?.message }}</p>
    @if (device.status() === 'error' || device.status() === 'closed') {
      <button (click)="device.reopen()">Reconnect</button>
    }
  `,
})
export class SerialConsole {
  readonly port = input.required<SerialPortLike>();
  readonly device = injectLines(
    () => serialChannel$(this.port(), { baudRate: 115_200, writeLineEnding: 'cr', onMalformed: 'replace' }),
    { partial: true, keepOnReopen: true },
  );
  readonly writeError = signal<Error | undefined>(undefined);

  /** The device echoes what it is sent. */
  send(command: HTMLInputElement): void {
    this.writeError.set(undefined);
    this.device
      .channel()
      ?.writeLine$(command.value)
      .subscribe({ error: (error: Error) => this.writeError.set(error) });
    command.value = '';
  }
}
