import type { ApiKey } from '@/lib/keys/schemas';

export interface KeyDialogProps {
  apiKey: ApiKey;
  onChanged: () => Promise<unknown> | void;
  onClose: () => void;
}
