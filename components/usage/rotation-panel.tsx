import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { keyPath } from '@/components/keys/api';
import { hasEnded } from '@/components/keys/key-badges';
import { isDeadEnd, SuccessorAdvice } from '@/components/keys/successor';
import { Notice } from '@/components/ui/notice';
import { Section } from '@/components/ui/section';
import { Time } from '@/components/ui/time';
import type { ApiKey } from '@/lib/manage/keys/objects';
import type { KeySources } from '@/lib/manage/usage/sources';
import { SourceTable } from './source-table';

function OldKeyUse({ old, successor }: { old: ApiKey; successor: ApiKey }) {
  const t = useText();
  const use = useRead<KeySources>(
    `${keyPath(old.id)}/sources`,
    { start_date: successor.created_at },
    {
      refreshInterval: hasEnded(old) ? 0 : 15_000,
    },
  );
  return (
    <Loaded what={t("the old key's use")} from={use} rows={1}>
      {({ sources, complete }) =>
        sources.length === 0 ? (
          <Notice tone="success">
            {t('The request log shows no use of the old key since the rotation.')}
          </Notice>
        ) : (
          <>
            <Notice tone={hasEnded(old) ? 'info' : 'warning'}>
              {isDeadEnd({ data: successor })
                ? t('The old key has been used since the rotation. These clients need another key.')
                : t(
                    'The old key has been used since the rotation. Check that these clients have the new one.',
                  )}{' '}
              {!complete && t('Only its newest requests are counted here.')}
            </Notice>
            <SourceTable sources={sources} />
          </>
        )
      }
    </Loaded>
  );
}

/** One rotation, seen from either of its keys. `otherId` is the key at its other end. */
export function RotationPanel({ apiKey, otherId }: { apiKey: ApiKey; otherId: string }) {
  const t = useText();
  const { KeyLink } = useHost();
  const other = useRead<ApiKey>(keyPath(otherId));
  const isOld = apiKey.rotated_to === otherId;
  const deleted = other.error?.status === 404;
  if (deleted && isOld) return <SuccessorAdvice id={otherId} />;
  // A finished rotation is only history to the new key.
  if (deleted || (!isOld && !other.error && (!other.data || hasEnded(other.data)))) return null;

  return (
    <Loaded what={t('the rotation')} from={other} rows={1}>
      {(otherKey) => {
        const [old, successor] = isOld ? [apiKey, otherKey] : [otherKey, apiKey];
        const key = (
          <KeyLink id={otherId} className="link font-mono text-xs">
            {otherKey.redacted_key}
          </KeyLink>
        );
        return (
          <Section
            title={isOld ? t('Rotation to a new key') : t('Rotation from an old key')}
            description={
              <>
                {isOld ? t.rich('Replaced by {key}.', { key }) : t.rich('Replaces {key}.', { key })}{' '}
                {!hasEnded(old) &&
                  old.expires_at &&
                  t.rich('The old key expires on {time}.', { time: <Time value={old.expires_at} /> })}
              </>
            }
          >
            {isOld && (!successor.last_used_at || hasEnded(successor)) && <SuccessorAdvice id={otherId} />}
            <OldKeyUse old={old} successor={successor} />
          </Section>
        );
      }}
    </Loaded>
  );
}
