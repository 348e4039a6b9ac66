import {
  ConfigError,
  parseConfig,
  rawSetting,
  readSettings,
  SETTING_NAMES,
  supabaseSettings,
} from '../../lib/platform/instance/config';

function confirmEmail(): boolean {
  const value = process.env.NEXUS_CONFIRM_EMAIL?.trim().toLowerCase() || '0';
  if (!['0', '1', 'false', 'true'].includes(value))
    throw new ConfigError('NEXUS_CONFIRM_EMAIL must be 1 or 0');
  return value === '1' || value === 'true';
}

/** Checks every setting that `start` will need, before anything slow happens. */
export function checkStartSettings() {
  const embedded = !rawSetting('DATABASE_URL');
  if (!embedded) supabaseSettings(parseConfig(process.env));
  else if (rawSetting('SUPABASE_URL')) {
    throw new ConfigError(
      'DATABASE_URL is not set, but SUPABASE_URL is. Set both to use that project, or neither for the embedded stack.',
    );
  } else readSettings(SETTING_NAMES.filter((name) => rawSetting(name)));
  return { embedded, confirmEmail: confirmEmail(), ...readSettings(['HOST', 'PORT', 'SITE_URL']) };
}
