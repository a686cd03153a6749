import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest';
import { type AwsPlatform, type AwsSettings, openAwsPlatform } from '../../layers/engine/platform/aws/platform.ts';
import { type Emulators, startEmulators } from '../support/emulators.ts';
import { FaultyNetwork } from './faulty-network.ts';

interface Fixture {
  emulators: Emulators;
  network: FaultyNetwork;
  settings: AwsSettings;
  platform: AwsPlatform;
}

/** Gives each test of the file an empty AWS platform behind a faulty network, which waits for no retry. */
export function useFaultyPlatform(): Fixture {
  const fixture = {} as Fixture;
  beforeAll(async () => {
    fixture.emulators = await startEmulators();
  });
  beforeEach(async () => {
    fixture.network = new FaultyNetwork();
    const settings = await fixture.network.route(await fixture.emulators.freshSettings());
    fixture.settings = { ...settings, clock: { now: Date.now, sleep: async () => {} } };
    fixture.platform = await openAwsPlatform(fixture.settings);
  });
  afterEach(async () => {
    await fixture.platform.close();
    await fixture.network.close();
  });
  afterAll(() => fixture.emulators.close());
  return fixture;
}
