import { afterAll } from 'vitest';
import { killChildren } from './child.js';

// A test that fails midway must not leave its servers running.
afterAll(killChildren);
