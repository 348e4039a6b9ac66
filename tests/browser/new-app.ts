import fs from 'node:fs';
import path from 'node:path';

export const NOTES = `
  create table public.notes (
    id bigint generated always as identity primary key,
    user_id uuid not null default auth.uid() references auth.users,
    text text not null,
    share_token text not null default 'hidden',
    created_at timestamptz not null default now()
  );
  alter table public.notes enable row level security;
  grant select, insert on public.notes to authenticated;
  create policy "Own notes" on public.notes using (user_id = auth.uid());`;

export const TEAM_PROJECTS = `
  create table public.teams (id uuid primary key);
  create table public.team_members (team_id uuid references public.teams, user_id uuid references auth.users, role text);
  alter table public.team_members enable row level security;
  create table public.projects (id uuid primary key, team_id uuid not null references public.teams, name text);
  alter table public.projects enable row level security;
  create policy "Named projects" on public.projects for select using (name is not null);`;

const serverClient = (isAsync) => `
import { createServerClient } from '@supabase/ssr';
import { cookies } from 'next/headers';

export ${isAsync ? 'async ' : ''}function createClient() {
  const store = ${isAsync ? 'await ' : ''}cookies();
  return createServerClient(process.env.NEXT_PUBLIC_SUPABASE_URL!, process.env.NEXT_PUBLIC_SUPABASE_ANON_KEY!, {
    cookies: {
      getAll: () => store.getAll(),
      setAll: (changes) => changes.forEach(({ name, value, options }) => store.set(name, value, options)),
    },
  });
}`;

const LAYOUT = `
export const metadata = { title: 'Notes', icons: 'data:,' };
export default function Layout({ children }: { children: React.ReactNode }) {
  return <html lang="en"><body style={{ fontFamily: 'sans-serif' }}>{children}</body></html>;
}`;

const SIGN_IN = `
import { redirect } from 'next/navigation';
import { createClient } from '@/utils/supabase/server';

async function signIn(form: FormData) {
  'use server';
  const { auth } = await createClient();
  await auth.signInWithPassword({ email: String(form.get('email')), password: String(form.get('password')) });
  redirect('/settings/api-keys');
}

export default function Page() {
  return (
    <form action={signIn}>
      <label>Email <input name="email" /></label>
      <label>Password <input name="password" type="password" /></label>
      <button>Sign in</button>
    </form>
  );
}`;

/** Prints each span as a line of JSON. */
export const TRACING = `
export async function register() {
  if (process.env.NEXT_RUNTIME !== 'nodejs') return;
  const { NodeTracerProvider, SimpleSpanProcessor } = await import('@opentelemetry/sdk-trace-node');
  const printer = new SimpleSpanProcessor({
    export(spans, done) {
      for (const span of spans) {
        const { name, attributes, parentSpanContext } = span;
        console.log(JSON.stringify({ span: span.spanContext().spanId, parent: parentSpanContext?.spanId, name, attributes }));
      }
      done({ code: 0 });
    },
    async shutdown() {},
  });
  new NodeTracerProvider({ spanProcessors: [printer] }).register();
}`;

export function writeFiles(folder, files) {
  for (const [file, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    fs.writeFileSync(
      path.join(folder, file),
      typeof content === 'string' ? content : JSON.stringify(content),
    );
  }
}

/** A Next.js app with Supabase's cookie sign-in, as it is before it has API keys. */
export function newApp(next, base, env, packages = {}) {
  const react = next === 14 ? '18' : '19';
  return {
    'package.json': {
      private: true,
      dependencies: {
        '@supabase/ssr': '^0.10.3',
        '@supabase/supabase-js': '~2.109',
        next: `${next}`,
        react,
        'react-dom': react,
        ...packages,
      },
      devDependencies: { '@types/node': '20', '@types/react': react, typescript: '5.9' },
    },
    'tsconfig.json': {
      compilerOptions: {
        target: 'ES2017',
        lib: ['dom', 'dom.iterable', 'esnext'],
        module: 'esnext',
        moduleResolution: 'bundler',
        strict: true,
        skipLibCheck: true,
        paths: { '@/*': [`./${base}*`] },
      },
      include: ['next-env.d.ts', '**/*.ts', '**/*.tsx'],
    },
    '.env.local': [
      `NEXT_PUBLIC_SUPABASE_URL=${env.SUPABASE_URL}`,
      `export NEXT_PUBLIC_SUPABASE_ANON_KEY='${env.SUPABASE_PUBLISHABLE_KEY}'`,
      `DATABASE_URL="${env.DATABASE_URL}"`,
    ].join('\r\n'),
    [`${base}utils/supabase/server.ts`]: serverClient(next > 14),
    [`${base}app/layout.tsx`]: LAYOUT,
    [`${base}app/page.tsx`]: SIGN_IN,
  };
}
