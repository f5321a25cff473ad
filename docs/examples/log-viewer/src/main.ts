import { bootstrapApplication } from '@angular/platform-browser';
import { Viewer } from './viewer.component';

bootstrapApplication(Viewer).catch(console.error);
