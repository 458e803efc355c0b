/**
 * The bodies of frames. The protocol's draft is unreliable here, so each codec names the p11-kit code that it matches.
 */
@NullMarked
package org.pkcs11rpc.rpc.wire;

import org.jspecify.annotations.NullMarked;
