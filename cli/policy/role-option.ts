import { Option } from 'commander';
import { KEY_ROLES } from '../../lib/platform/instance/config';

export const roleOption = () =>
  new Option('--role <role>', 'the role that keys act as (default: API_KEY_ROLE)').choices(KEY_ROLES);
