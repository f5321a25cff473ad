import { bootstrapApplication } from '@angular/platform-browser';
import { provideChannels } from 'rx-channels/angular';
import { Viewer } from './viewer.component';

bootstrapApplication(Viewer, { providers: [provideChannels({ keep: 10_000 })] }).catch(console.error);
