/** @jest-environment jsdom */
import './harness.js';
import '../../docs/examples/angular/chat.spec.js';
