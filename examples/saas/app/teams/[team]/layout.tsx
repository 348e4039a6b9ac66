import Link from 'next/link';
import { notFound } from 'next/navigation';
import type { ReactNode } from 'react';
import { supabaseForPerson } from '@/lib/supabase';

export default async function Layout({
  params,
  children,
}: {
  params: Promise<{ team: string }>;
  children: ReactNode;
}) {
  const supabase = await supabaseForPerson();
  const { data: team } = await supabase
    .from('teams')
    .select()
    .eq('id', (await params).team)
    .maybeSingle();
  if (!team) notFound();
  return (
    <>
      <h1>{team.name}</h1>
      <nav>
        <Link href={`/teams/${team.id}`}>Projects</Link>
        <Link href={`/teams/${team.id}/settings`}>Settings</Link>
      </nav>
      {children}
    </>
  );
}
