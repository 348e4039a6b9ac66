import type { ApiKey } from '@/lib/manage/keys/objects';

export interface KeyDialogProps {
  apiKey: ApiKey;
  onChanged: () => Promise<unknown> | void;
  onClose: () => void;
}
