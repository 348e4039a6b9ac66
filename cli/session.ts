import { Command } from 'commander';
import { closeInstance } from '../lib/manage/background/lifecycle';
import { defaultInstance } from '../lib/entries/default-instance';
import { parseConfig } from '../lib/platform/instance/config';
import { adminFunctions } from '../lib/manage/operations/server-functions';
import { loadEnvironment } from './environment';

/** The server functions that the commands are made of. */
export const admin = adminFunctions(defaultInstance, 'cli');

/** A command, or a group of them, that reads the settings first and closes its connections after, so that the process can end. */
export const databaseCommand = (name: string) =>
  new Command(name)
    .hook('preAction', () => {
      loadEnvironment();
      // Standard output is the command's result, and a failure gets its own one line.
      process.env.LOG_LEVEL = 'silent';
      parseConfig(process.env);
    })
    .hook('postAction', () => closeInstance(defaultInstance));
