import { Button } from '@/components/ui/button';
import { defaultInstance } from '@/lib/entries/default-instance';
import { enabledProviders, type Provider } from '@/lib/platform/supabase/providers';
import { signInWithProvider } from './actions';

const NAMES: Record<Provider, string> = { github: 'GitHub', google: 'Google' };

export async function ProviderButtons({ next }: { next: string }) {
  const providers = await enabledProviders(defaultInstance);
  if (providers.length === 0) return null;
  return (
    <form action={signInWithProvider} className="grid gap-2 border-t pt-5">
      <input type="hidden" name="next" value={next} />
      {providers.map((provider) => (
        <Button key={provider} type="submit" name="provider" value={provider}>
          Continue with {NAMES[provider]}
        </Button>
      ))}
    </form>
  );
}
