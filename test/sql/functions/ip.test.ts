import { it } from 'vitest';
import { useCalls } from './calls.ts';

const { check } = useCalls();

it('converts addresses, and gives null for malformed ones', () =>
  check([
    ["ipv4_string_to_num('255.0.1.2')", '4278190338'],
    ...['1.2.3', '1.2.3.256', '01.2.3.4', '1.2.3.4\n', '::1', '99999999999999999.1.1.1'].map(
      (address) => [`ipv4_string_to_num('${address}')`, 'null'] as const,
    ),
    ['ipv4_num_to_string(4278190338)', '255.0.1.2'],
    ['inet_ntoa(-1)', 'null'],
    ["ipv6_num_to_string('FD000000000000010000000000000001')", 'fd00:0:0:1::1'],
    ["ipv6_num_to_string('fd')", 'null'],
    ["ipv6_num_to_string(ipv6_string_to_num('10.1.2.3'))", '::ffff:10.1.2.3'],
    ["ipv6_num_to_string(ipv6_string_to_num('::1.2.3.4'))", '::102:304'],
    ["ipv6_num_to_string(ipv6_string_to_num('1:0:2:3:4:5:6:7'))", '1:0:2:3:4:5:6:7'],
    ["ipv6_string_to_num('::ffff:0x1.2.3.4')", 'null'],
    ["ipv6_string_to_num('1::2::3')", 'null'],
  ]));

it('names the network of an address', () =>
  check([
    ["ipv4_to_cidr('10.200.3.4', 9)", '10.128.0.0/9'],
    ["ipv4_to_cidr('10.0.20.0')", '10.0.20.0/24'],
    ["ipv4_to_cidr('100')", '100.0.0.0/8'],
    ["ipv4_to_cidr('0.0.0.0')", '0.0.0.0/0'],
    ["ipv4_to_cidr('host')", 'null'],
    ["ipv4_to_cidr('10.0.0.1', NULL)", 'null'],
    ["ipv4_to_cidr('10.0.0.1', 33)", /from 0 to 32/],
    ["ipv6_to_cidr('fd12:3456::9', 20)", 'fd12:3000::/20'],
    ["ipv6_to_cidr('fd12:3456:1')", 'fd12:3456:1::/48'],
    ["ipv6_to_cidr('host')", 'null'],
    ["ipv6_to_cidr('::1', 129)", /from 0 to 128/],
  ]));

it('tests addresses against ranges, and refuses a malformed range', () =>
  check([
    ["ipv4_in_range('172.31.255.255', '172.16.5.5/12')", 'true'],
    ["ipv4_in_range('172.32.0.0', '172.16.0.0/12')", 'false'],
    ["ipv4_in_range('200.1.1.1', '1.1.1.1/0')", 'true'],
    ["ipv4_in_range('-', '10.0.0.0/8')", 'null'],
    ["ipv4_in_range('10.0.0.1', NULL)", 'null'],
    ["ipv4_in_range('10.0.0.1', '10.0.0.0/33')", /An IPv4 range is/],
    ["ipv6_in_range('fdff::1', 'fc00::/7')", 'true'],
    ["ipv6_in_range('fe00::1', 'fc00::/7')", 'false'],
    ["ipv6_in_range('10.0.0.1', 'fc00::/7')", 'null'],
    ["ipv6_in_range('::1', 'fc00::')", /An IPv6 range is/],
  ]));
