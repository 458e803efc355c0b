/** What all engines share: their rows in the service table, and their way to a token. */
@NullMarked
package org.pkcs11rpc.provider.engine;

import org.jspecify.annotations.NullMarked;
