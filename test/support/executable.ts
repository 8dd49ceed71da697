// The runners of `./cli`, each as a process of its own.
import { okWith, scanWith, spawnCli } from './cli';

export const [cli, ok, scan] = [spawnCli, okWith(spawnCli), scanWith(spawnCli)];
